"""What a page is made of, with no drawing."""
