"""The code blocks of the manual: each has a language, perhaps the title of a file, and its content."""

import re

BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
