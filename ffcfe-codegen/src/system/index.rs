//! Whole numbers that are known only at run time: lengths, bounds and indices.

use std::collections::BTreeMap;

/// With sizes below 2³¹ these keep every value far inside `i128`.
const MAX_COEFFICIENT: i128 = 1 << 31;
const MAX_DEGREE: usize = 2;
const MAX_TERMS: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Atom {
    /// The index of the enclosing sum.
    Site,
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

    pub(super) fn atom(atom: Atom) -> Self {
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
            Atom::Site => 0,
            Atom::Size(_) => 1,
            Atom::Quotient(dividend, _) => dividend.degree(),
        };
        self.0
            .keys()
            .map(|atoms| atoms.iter().map(of_atom).sum())
            .max()
            .unwrap_or(0)
    }

    /// The number of terms, with those inside quotients.
    fn size(&self) -> usize {
        let inner = self.0.keys().flatten().map(|atom| match atom {
            Atom::Quotient(dividend, _) => dividend.size(),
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

    pub(super) fn has_site(&self) -> bool {
        self.0.keys().any(|atoms| atoms.contains(&Atom::Site))
    }

    /// The factor of the site index, which must enter linearly, and the rest.
    fn stride_and_offset(&self) -> (Self, Self) {
        let (mut stride, mut offset) = (Self::default(), Self::default());
        for (atoms, &coefficient) in &self.0 {
            match &atoms[..] {
                [Atom::Site, rest @ ..] => stride.0.insert(rest.to_vec(), coefficient),
                _ => offset.0.insert(atoms.clone(), coefficient),
            };
        }
        (stride, offset)
    }
}

/// A count that may be reduced into `0..modulus`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub(super) count: Count,
    pub(super) modulus: Option<Count>,
}

/// The entry `stride`·i + `offset` of an array, reduced into `0..modulus` if there is one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Index {
    pub(crate) array: usize,
    pub(crate) stride: Count,
    pub(crate) offset: Count,
    pub(crate) modulus: Option<Count>,
}

impl Index {
    pub(super) fn new(array: usize, position: Position) -> Self {
        let (stride, offset) = position.count.stride_and_offset();
        Self {
            array,
            stride,
            offset,
            modulus: position.modulus,
        }
    }

    /// `stride`·i + `offset`.
    pub(super) fn position(&self) -> Count {
        let strides = (self.stride.0.iter())
            .map(|(atoms, &coefficient)| ([&[Atom::Site], &atoms[..]].concat(), coefficient));
        Count(strides.chain(self.offset.0.clone()).collect())
    }

    /// An entry outside `0..length` that is taken at some site, if literals prove that there is one.
    pub(super) fn stray(&self, sites: &Range, length: &Count) -> Option<i128> {
        let (stride, offset, length) = (
            self.stride.as_literal()?,
            self.offset.as_literal()?,
            length.as_literal()?,
        );
        let (start, end) = (sites.start.as_literal()?, sites.end.as_literal()?);
        let entry = |site: i128| stride * site + offset;
        let is_outside = |entry: &i128| !(0..length).contains(entry);
        let ends = [start, end - 1].into_iter().filter(|_| start < end);
        match self.modulus.as_ref().map(Count::as_literal) {
            None => ends.map(entry).find(is_outside),
            // What a long search would still find is left to the check at run time.
            Some(Some(modulus)) if modulus > length => ends
                .chain((start..end).take(1 << 12))
                .map(|site| entry(site).rem_euclid(modulus))
                .find(is_outside),
            Some(_) => None,
        }
    }
}

/// The sites `start..end`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Range {
    pub(crate) start: Count,
    pub(crate) end: Count,
}

impl Range {
    /// Where a term outside any sum is taken.
    pub(super) fn once() -> Self {
        Self {
            start: Count::literal(0),
            end: Count::literal(1),
        }
    }
}
