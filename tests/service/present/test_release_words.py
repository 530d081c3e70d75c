from service.present.release_words import remarks


def criterion(name, *doubts):
    return {
        "criterion": name,
        "verdict": "on_track",
        "probability": 0.9,
        "doubts": [{"message": message, "decisive": False} for message in doubts],
        **dict.fromkeys(("open_issues", "left_out", "why")),
    }


def test_a_doubt_names_its_criteria_unless_it_is_of_all():
    criteria = [criterion("calm", "Old.", "By 3%."), criterion("escapes", "Old.", "By 41%.")]
    assert [text for _, text in remarks({"criteria": criteria})] == [
        "Old.",
        "By 3%. This bears on calm.",
        "By 41%. This bears on escapes.",
    ]
