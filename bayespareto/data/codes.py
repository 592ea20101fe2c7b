"""The words by which records say that a unit failed, or did not."""

import re

SURVIVED = re.compile(
    r"(right[ -]?)?(censored|cens)|suspen(ded|sions?)|susp|(still )?(running|alive|working|in service)|"
    r"living|surviv(ed|or|ing)|run[ -]?out|unfailed|not failed|no failure|no event|intact|withdrawn|"
    r"lost to follow.?up|ltfu|censor|operating|ongoing|in use|in force|event.free|zensiert|intakt|censuré"
)
"""Each can only mean a unit that had not failed."""
FAILED = re.compile(r"fail(ed|ures?)?|dead|died|deaths?|deceased|broken?|relapsed?|ausgefallen|defekt")
