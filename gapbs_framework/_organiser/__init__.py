"""The application for organisers, which stands on the framework: files in, pages out."""
