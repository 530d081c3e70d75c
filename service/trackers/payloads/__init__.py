"""The JSON that trackers and producers send."""
