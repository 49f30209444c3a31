from iesenv.memo import Memo


def test_the_value_unused_for_longest_is_made_again():
    memo, made = Memo(2), []
    for key in "abacab":
        assert memo.get(key, lambda key=key: made.append(key) or key.upper()) == key.upper()
    assert made == list("abcb")
