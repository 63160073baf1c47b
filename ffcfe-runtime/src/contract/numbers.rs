//! The numbers in which constants are worked out from the params.

#[cfg(feature = "alloc")]
use crate::number::Dual;
use crate::number::{Value, WideFloat, widen};

/// Makes a kernel's inputs.
pub trait Numbers: Copy {
    /// Their type.
    type Value: Value;

    /// A literal or a size.
    fn number(self, value: f64) -> Self::Value;

    /// The plain param with this `index` among those.
    fn param(self, _index: usize, value: f64) -> Self::Value {
        self.number(value)
    }
}

/// The constants themselves.
#[derive(Clone, Copy)]
pub struct Values;

impl Numbers for Values {
    type Value = WideFloat;

    fn number(self, value: f64) -> WideFloat {
        widen(value)
    }
}

/// The constants with their derivatives by the plain param with this index.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy)]
pub struct ByParam(pub usize);

#[cfg(feature = "alloc")]
impl Numbers for ByParam {
    type Value = Dual<WideFloat>;

    fn number(self, value: f64) -> Dual<WideFloat> {
        Dual::constant(widen(value))
    }

    fn param(self, index: usize, value: f64) -> Dual<WideFloat> {
        if index == self.0 {
            Dual::new(widen(value), widen(1.0))
        } else {
            self.number(value)
        }
    }
}
