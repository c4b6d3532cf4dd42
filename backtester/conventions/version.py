"""The release number, which the package and every manifest give."""

VERSION = "1.2.0"
