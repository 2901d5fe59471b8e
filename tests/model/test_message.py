import json
import pickle

import numpy as np

from mortality_assets.message import from_data, joined, say, to_data, worded

GERMAN = {"At {age} by {step:.1%}, in {where}.": "Bei {age} um {step:.1%}, in {where}.", "men": "M"}


def message():
    where = [say("men"), "{user's text}"]
    return say("At {age} by {step:.1%}, in {where}.", age=np.int64(7), step=0.125, where=where)


def in_german(text):
    return worded(text, GERMAN.get, lambda number: number.replace(".", ","))


def test_a_message_is_its_english_text():
    assert message() == "At 7 by 12.5 %, in men, {user's text}."
    assert say("{x:.2f}", x=float("nan")) == "nan"


def test_it_can_be_worded_in_another_language_after_it_was_stored():
    whole = joined([message(), "", say("No {key}.", key="translation")]) + " And " + say("men")
    stored = from_data(json.loads(json.dumps(to_data({"notes": [whole]}))))["notes"][0]
    for copy in (whole, stored, pickle.loads(pickle.dumps(whole))):
        assert copy == whole
        assert in_german(copy) == "Bei 7 um 12,5 %, in M, {user's text}. No translation. And M"


def test_a_stored_key_is_never_interpreted():
    stored = from_data({"$message": "{x.__class__}", "figures": {"x": 1}, "text": "as stored"})
    assert in_german(stored) == "as stored"
