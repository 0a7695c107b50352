"""Sets a score out as staff notation and tablature, once for all the exports.

repeats   the reading list folded into repeats and endings
bars      the bars to print, with their signatures and signs
strings   each string's notes, with ties merged and slurs joined
voices    those notes shared between two voices, and cut into chords and rests
values    lengths as note values and triplets
parts     all of that for each instrument, with its texts
page      the result
"""
