from docgen import reference

for path, text in reference().items():
    path.write_text(text, encoding="utf-8")
