"""The least recurrence of a combination of harmonic sums, derived exactly and without hypsage."""

from functools import reduce

from flint import fmpq, fmpz_poly

N = fmpz_poly([0, 1])


def _sign(word):
    return (-1) ** sum(c < 0 for c in word)


def _values_without_sums(terms, base, count):
    """Return the shifts of a combination whose sums start at n + 1, over one denominator, without ``base^n``."""
    words = sorted({w[i:] for w in terms for i in range(len(w) + 1)}, key=len)
    weight = max(sum(map(abs, w)) for w in words)
    whole = reduce(lambda a, t: a * (N + t) ** weight, range(1, count), N**0)
    sums, values = {w: whole * int(not w) for w in words}, []
    for s in range(count):
        for w in words[1:] if s else ():
            sums[w] += sums[w[1:]] // (N + s) ** abs(w[0]) * _sign(w[:1]) ** s
        values.append(sum((r(N + s) * sums[w] * (base * _sign(w)) ** s for w, r in terms.items()), fmpz_poly()))
    return values, whole


def recurrence(terms):
    """Return the coefficients of the recurrence for the sum of ``polynomial * S_word`` over ``terms``."""
    endings = sorted({w[i:] for w in terms for i in range(len(w) + 1)}, key=lambda v: (-len(v), v))
    operator = [N**0]
    # What multiplies each inner sum is a solution too. Those before it leave a hypergeometric term of it.
    for ending, base in ((v, base) for v in endings for base in (1, -1)):
        cuts = ((w, w[: len(w) - len(ending)]) for w in terms if w[len(w) - len(ending) :] == ending)
        if part := {start: terms[w] for w, start in cuts if _sign(start) == base}:
            values, below = _values_without_sums(part, base, len(operator))
            if top := sum((a * y for a, y in zip(operator, values, strict=True)), fmpz_poly()):
                common = top.gcd(below)
                top, below = top // common, below // common
                now, later = top * below(N + 1), base * top(N + 1) * below
                common = now.gcd(later)
                now, later = now // common, later // common
                operator = [now * b(N + 1) - later * a for a, b in zip([*operator, 0], [0 * N, *operator], strict=True)]
                common = operator[0].gcd(sum(a * 7**s for s, a in enumerate(operator)))
                operator = [a / common for a in operator]
    return operator


def as_text(operator):
    """Return the left side of the recurrence."""
    return " + ".join(f"({a.str(var='n')})*f(n + {s})" for s, a in enumerate(operator))


def as_formula(terms, shift):
    """Return the combination at ``n + shift``."""
    return " + ".join(f"({p(N + shift).str(var='n')})*harmonic_sum({list(w)}, n + {shift})" for w, p in terms.items())


def value(terms, n):
    """Return the combination at an integer, by adding up its sums."""
    total = fmpq(0)
    for word, polynomial in terms.items():
        sums = [fmpq(0)] * len(word) + [fmpq(1)]
        for k in range(1, n + 1):
            for i in reversed(range(len(word))):
                sums[i] += sums[i + 1] * _sign(word[i : i + 1]) ** k / k ** abs(word[i])
        total += polynomial(n) * sums[0]
    return total


def random_terms(random, weight, count, degree=2):
    """Return ``count`` harmonic sums of this weight, with polynomials up to this degree as coefficients."""
    terms = {}
    while len(terms) < count:
        word, rest = [], weight
        while rest:
            size = random.randint(1, min(rest, 3))
            word.append(size if size == 1 or random.random() < 0.6 else -size)
            rest -= size
        terms[tuple(word)] = fmpz_poly([random.randint(1, 30) for _ in range(random.randint(1, degree + 1))])
    return terms
