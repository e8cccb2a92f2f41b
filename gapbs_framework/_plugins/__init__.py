"""What all three kinds of plugin share: their options, their text, and how they are found."""
