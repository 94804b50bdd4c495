from itertools import combinations, islice

from dustledger.lab.codes import ALPHABET, candidate_codes, check_character


def is_valid(code):
    return check_character(code[:-1]) == code[-1]


def test_one_wrong_character_or_two_swapped_never_make_another_valid_code():
    for code in islice(candidate_codes("C", "F1", "filter"), 200):
        assert len(code) == 7
        assert is_valid(code)
        slips = {code[:at] + char + code[at + 1 :] for at in range(7) for char in ALPHABET}
        for i, j in combinations(range(7), 2):
            slips.add(code[:i] + code[j] + code[i + 1 : j] + code[i] + code[j + 1 :])
        assert not any(map(is_valid, slips - {code}))
