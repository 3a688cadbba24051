"""Where text, files and keywords become typed values, once."""
