"""Reads failure lists, count tables and interval tables from files, as people save them."""

from service.files.options import ReadOptions
from service.files.reading import read_file
from service.files.results import CountTable, FailureList, IntervalTable, Skipped

__all__ = ["CountTable", "FailureList", "IntervalTable", "ReadOptions", "Skipped", "read_file"]
