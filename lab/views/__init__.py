"""The queries behind the screens. Each gives plain values, worded in the language in use."""
