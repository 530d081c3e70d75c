"""Answers as documents, and those documents as text and Markdown."""
