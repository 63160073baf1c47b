//! A hash that is the same on every machine and in every release, since checkpoints store it.

/// 64-bit FNV-1a.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fingerprint(pub u64);

impl Fingerprint {
    pub fn new(seed: u64) -> Self {
        let mut hash = Self(0xcbf2_9ce4_8422_2325);
        hash.word(seed);
        hash
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    pub fn word(&mut self, word: u64) {
        self.bytes(&word.to_le_bytes());
    }

    pub fn numbers(&mut self, numbers: &[f64]) {
        for number in numbers {
            self.word(number.to_bits());
        }
    }
}
