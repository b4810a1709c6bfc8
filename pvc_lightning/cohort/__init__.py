"""A study: one table and one page for all the recordings that were labelled into a folder."""
