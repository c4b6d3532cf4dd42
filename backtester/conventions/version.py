"""The release number, which the package and every manifest give."""

VERSION = "1.1.0"
