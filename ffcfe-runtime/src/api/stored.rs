//! The stored form of a checkpoint: a list of words under a checksum.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::Error;
use crate::basics::Fingerprint;

const VERSION: u32 = 3;
/// Since this version every stored number is below 2³². TOML has no larger ones than 2⁶³, and many
/// readers of JSON round them to 53 bits.
const HALVED: u32 = 3;

/// A run's whole memory, to be stored with any `serde` format.
///
/// Numbers are kept as their bits, 32 at a time, so no format can round them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Checkpoint {
    pub(super) version: u32,
    pub(super) method: String,
    words: Vec<u64>,
    checksum: u64,
}

pub const fn refusal(reason: &'static str) -> Error {
    Error::InvalidCheckpoint { reason }
}

const DAMAGED: Error = refusal("it is damaged");

impl Checkpoint {
    pub(super) fn new(method: &str, words: &[u64]) -> Self {
        let halves = words
            .iter()
            .flat_map(|&word| [word >> 32, (word as u32).into()]);
        let mut checkpoint = Self {
            version: VERSION,
            method: method.into(),
            words: halves.collect(),
            checksum: 0,
        };
        checkpoint.checksum = checkpoint.sum();
        checkpoint
    }

    fn sum(&self) -> u64 {
        let mut hash = Fingerprint::new(self.version.into());
        hash.bytes(self.method.as_bytes());
        self.words.iter().for_each(|&word| hash.word(word));
        if self.version < HALVED {
            hash.0
        } else {
            ((hash.0 ^ hash.0 >> 32) as u32).into()
        }
    }

    pub(super) fn words(&self) -> Result<Words, Error> {
        if !(1..=VERSION).contains(&self.version) {
            return Err(refusal(
                "its format version is not one that this release knows",
            ));
        }
        if self.checksum != self.sum() {
            return Err(DAMAGED);
        }
        let pieces = self.words.chunks(if self.version < HALVED { 1 } else { 2 });
        let words: Vec<u64> = pieces
            .map(|pieces| pieces.iter().fold(0, |word, piece| word << 32 | piece))
            .collect();
        Ok(Words(words.into_iter()))
    }
}

/// The words that have not been read yet.
pub struct Words(alloc::vec::IntoIter<u64>);

impl Words {
    pub fn take<const COUNT: usize>(&mut self) -> Result<[u64; COUNT], Error> {
        let mut words = [0; COUNT];
        for word in &mut words {
            *word = self.0.next().ok_or(DAMAGED)?;
        }
        Ok(words)
    }

    /// A list led by its length.
    pub fn numbers(&mut self, expected: Option<usize>) -> Result<Vec<f64>, Error> {
        let [len] = self.take()?;
        let fits =
            |len: &usize| *len <= self.0.len() && expected.is_none_or(|expected| expected == *len);
        let len = usize::try_from(len).ok().filter(fits).ok_or(DAMAGED)?;
        Ok(self.0.by_ref().take(len).map(f64::from_bits).collect())
    }
}

impl<'de> Deserialize<'de> for Checkpoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let names = &["version", "method", "words", "checksum"];
        deserializer.deserialize_struct("Checkpoint", names, ByLayout)
    }
}

/// A format that names the fields can also tell a number's type. One that only lists them must be told it.
struct ByLayout;

impl<'de> de::Visitor<'de> for ByLayout {
    type Value = Checkpoint;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a checkpoint")
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Checkpoint, A::Error> {
        Fields::<true>::deserialize(MapAccessDeserializer::new(map)).map(Fields::checkpoint)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Checkpoint, A::Error> {
        Fields::<false>::deserialize(SeqAccessDeserializer::new(list)).map(Fields::checkpoint)
    }
}

#[derive(Deserialize)]
struct Fields<const IS_NAMED: bool> {
    version: Whole<IS_NAMED, 32>,
    method: String,
    words: Vec<Whole<IS_NAMED, 64>>,
    checksum: Whole<IS_NAMED, 64>,
}

impl<const IS_NAMED: bool> Fields<IS_NAMED> {
    fn checkpoint(self) -> Checkpoint {
        Checkpoint {
            version: self.version.0 as u32,
            method: self.method,
            words: self.words.iter().map(|word| word.0).collect(),
            checksum: self.checksum.0,
        }
    }
}

/// A whole number that may come back written as `3.0`, from a program that has only doubles.
struct Whole<const IS_NAMED: bool, const BITS: u32>(u64);

impl<'de, const IS_NAMED: bool, const BITS: u32> Deserialize<'de> for Whole<IS_NAMED, BITS> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let visitor = UpTo(u64::MAX >> (64 - BITS));
        match (IS_NAMED, BITS) {
            (true, _) => deserializer.deserialize_any(visitor),
            (false, 32) => deserializer.deserialize_u32(visitor),
            (false, _) => deserializer.deserialize_u64(visitor),
        }
        .map(Self)
    }
}

struct UpTo(u64);

impl<'de> de::Visitor<'de> for UpTo {
    type Value = u64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a whole number from 0 to {}", self.0)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<u64, E> {
        (value <= self.0)
            .then_some(value)
            .ok_or_else(|| E::invalid_value(de::Unexpected::Unsigned(value), &self))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<u64, E> {
        let whole = u64::try_from(value)
            .map_err(|_| E::invalid_value(de::Unexpected::Signed(value), &self))?;
        self.visit_u64(whole)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<u64, E> {
        if value as u64 as f64 != value {
            return Err(E::invalid_value(de::Unexpected::Float(value), &self));
        }
        self.visit_u64(value as u64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<u64, E> {
        let whole = text.trim().parse();
        let whole = whole.map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self))?;
        self.visit_u64(whole)
    }

    /// XML gives an element as a map that holds its text.
    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<u64, A::Error> {
        let text = map.next_entry::<de::IgnoredAny, String>()?;
        match (text, map.next_key::<de::IgnoredAny>()?) {
            (Some((_, text)), None) => self.visit_str(&text),
            _ => Err(de::Error::invalid_type(de::Unexpected::Map, &self)),
        }
    }
}
