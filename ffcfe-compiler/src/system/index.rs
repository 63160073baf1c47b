//! Whole numbers that are known only at run time: lengths, bounds and indices.

use std::collections::BTreeMap;

/// With sizes below 2³¹ these keep every value far inside `i128`.
const MAX_COEFFICIENT: i128 = 1 << 31;
const MAX_DEGREE: usize = 2;
const MAX_TERMS: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Atom {
    /// The index of an enclosing sum, counted from the outermost.
    Site(usize),
    /// An entry of a list of indices.
    Lookup(Index),
    Size(usize),
    /// Division by a positive number, rounding down.
    Quotient(Count, i128),
}

/// A polynomial with whole coefficients, by its sorted products of atoms.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Count(pub(crate) BTreeMap<Vec<Atom>, i128>);

impl Count {
    pub(super) const LIMITS: &str = "2^31 for numbers, two sizes in a product and 16 terms";

    pub(super) fn literal(value: i128) -> Self {
        Self(
            (value != 0)
                .then_some((Vec::new(), value))
                .into_iter()
                .collect(),
        )
    }

    pub(crate) fn atom(atom: Atom) -> Self {
        Self(BTreeMap::from([(vec![atom], 1)]))
    }

    pub(crate) fn as_literal(&self) -> Option<i128> {
        self.0
            .keys()
            .all(Vec::is_empty)
            .then(|| self.0.values().sum())
    }

    /// The sum of `terms`, unless it passes [`Self::LIMITS`].
    fn collect(terms: impl IntoIterator<Item = (Vec<Atom>, i128)>) -> Option<Self> {
        let mut sum = BTreeMap::new();
        for (mut atoms, coefficient) in terms {
            atoms.sort();
            *sum.entry(atoms).or_insert(0) += coefficient;
        }
        sum.retain(|_, coefficient| *coefficient != 0);
        let sum = Self(sum);
        let fits = sum
            .0
            .values()
            .all(|coefficient| coefficient.abs() <= MAX_COEFFICIENT);
        (fits && sum.degree() <= MAX_DEGREE && sum.size() <= MAX_TERMS).then_some(sum)
    }

    /// The most sizes that are multiplied together.
    fn degree(&self) -> usize {
        let of_atom = |atom: &Atom| match atom {
            Atom::Site(_) | Atom::Lookup(_) => 0,
            Atom::Size(_) => 1,
            Atom::Quotient(dividend, _) => dividend.degree(),
        };
        self.0
            .keys()
            .map(|atoms| atoms.iter().map(of_atom).sum())
            .max()
            .unwrap_or(0)
    }

    /// The number of terms, with those inside quotients and entries.
    fn size(&self) -> usize {
        let inner = self.0.keys().flatten().map(|atom| match atom {
            Atom::Quotient(dividend, _) => dividend.size(),
            Atom::Lookup(index) => index.axes.iter().map(|axis| axis.count.size()).sum(),
            _ => 0,
        });
        self.0.len() + inner.sum::<usize>()
    }

    pub(super) fn plus(&self, other: &Self) -> Option<Self> {
        Self::collect(self.0.clone().into_iter().chain(other.0.clone()))
    }

    pub(super) fn times(&self, other: &Self) -> Option<Self> {
        let pairs = self
            .0
            .iter()
            .flat_map(|left| other.0.iter().map(move |right| (left, right)));
        Self::collect(pairs.map(|((left, a), (right, b))| ([&left[..], right].concat(), a * b)))
    }

    /// Divides by a positive number, rounding down.
    pub(super) fn over(&self, divisor: i128) -> Option<Self> {
        if self
            .0
            .iter()
            .all(|(atoms, coefficient)| atoms.is_empty() || coefficient % divisor == 0)
        {
            Self::collect(
                self.0
                    .iter()
                    .map(|(atoms, coefficient)| (atoms.clone(), coefficient.div_euclid(divisor))),
            )
        } else {
            Self::collect([(vec![Atom::Quotient(self.clone(), divisor)], 1)])
        }
    }

    /// Whether it may differ from site to site. At most one atom of each product does.
    pub(super) fn varies(&self) -> bool {
        self.0
            .keys()
            .flatten()
            .any(|atom| matches!(atom, Atom::Site(_) | Atom::Lookup(_)))
    }

    pub(super) fn moves_with(&self, level: usize) -> bool {
        self.0
            .keys()
            .flatten()
            .any(|atom| *atom == Atom::Site(level))
    }

    /// Its constant term, and the others.
    pub(super) fn split_literal(&self) -> (i128, Self) {
        let mut rest = self.clone();
        (rest.0.remove(&Vec::new()).unwrap_or(0), rest)
    }

    /// Whether the site at this `level` picks an entry of a list in it.
    pub(crate) fn looks_up(&self, level: usize) -> bool {
        let depends = |axis: &Position| axis.count.looks_up(level) || axis.count.moves_with(level);
        self.0
            .keys()
            .flatten()
            .any(|atom| matches!(atom, Atom::Lookup(index) if index.axes.iter().any(depends)))
    }

    /// The factor of the site at this `level`, and the rest.
    pub(crate) fn stride_and_offset(&self, level: usize) -> (Self, Self) {
        let (mut stride, mut offset) = (Self::default(), Self::default());
        for (atoms, &coefficient) in &self.0 {
            match &atoms[..] {
                [Atom::Site(own), rest @ ..] if *own == level => {
                    stride.0.insert(rest.to_vec(), coefficient)
                }
                _ => offset.0.insert(atoms.clone(), coefficient),
            };
        }
        (stride, offset)
    }
}

/// A count that may be reduced into `0..modulus`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) count: Count,
    pub(crate) modulus: Option<Count>,
}

impl From<Count> for Position {
    fn from(count: Count) -> Self {
        Self {
            count,
            modulus: None,
        }
    }
}

impl Position {
    /// A value outside `0..length` that it takes at some site of the `nest`, if literals prove that
    /// there is one. Sums whose bounds are not literal are taken to have sites.
    pub(super) fn stray(&self, nest: &[Range], length: &Count) -> Option<i128> {
        let length = length.as_literal()?;
        let mut rest = self.count.clone();
        // What each site adds: at the first, for each further one, and how many there are.
        let mut moves = Vec::new();
        for (level, range) in nest.iter().enumerate() {
            let (stride, offset) = rest.stride_and_offset(level);
            let stride = stride.as_literal()?;
            match range.as_literal() {
                Some(sites) if sites.is_empty() => return None,
                Some(sites) => moves.push((stride * sites.start, stride, sites.end - sites.start)),
                // The last row of a triangle is often empty.
                None if stride != 0
                    || self.count.varies() && (range.start.varies() || range.end.varies()) =>
                {
                    return None;
                }
                None => {}
            }
            rest = offset;
        }
        let first = rest.as_literal()? + moves.iter().map(|&(first, ..)| first).sum::<i128>();
        let spans = || moves.iter().map(|&(_, stride, sites)| stride * (sites - 1));
        let ends = [
            first,
            first + spans().filter(|&span| span > 0).sum::<i128>(),
            first + spans().filter(|&span| span < 0).sum::<i128>(),
        ];
        let is_outside = |entry: &i128| !(0..length).contains(entry);
        match self.modulus.as_ref().map(Count::as_literal) {
            None => ends.into_iter().find(is_outside),
            // What a long search would still find is left to the check at run time.
            Some(Some(modulus)) if modulus > length => {
                let lines = moves.iter().flat_map(|&(_, stride, sites)| {
                    (0..sites.min(1 << 12)).map(move |site| first + stride * site)
                });
                ends.into_iter()
                    .chain(lines)
                    .map(|entry| entry.rem_euclid(modulus))
                    .find(is_outside)
            }
            Some(_) => None,
        }
    }
}

/// An entry of an array. That of a plain variable has no axes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Index {
    pub(crate) array: usize,
    pub(crate) axes: Vec<Position>,
}

/// The sites `start..end`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Range {
    pub(crate) start: Count,
    pub(crate) end: Count,
}

impl Range {
    pub(super) fn as_literal(&self) -> Option<std::ops::Range<i128>> {
        Some(self.start.as_literal()?..self.end.as_literal()?)
    }

    /// Where a term outside any sum is taken.
    pub(crate) fn once() -> Self {
        Self {
            start: Count::literal(0),
            end: Count::literal(1),
        }
    }
}
