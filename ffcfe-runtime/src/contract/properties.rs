//! What the compiler knows about a formula as a whole.

/// Facts about H that decide how it is stepped.
#[derive(Clone, Copy, Debug)]
pub struct Properties {
    /// Whether f is free of t.
    pub is_autonomous: bool,
    /// Whether H is free of t, and there is no force.
    pub is_conserved: bool,
    /// Whether a fixed step promises to keep H though its rule cannot: H is conserved and no
    /// polynomial, and the integrals are meant to be exact.
    pub is_guarded: bool,
    /// Whether f or one of its derivatives jumps somewhere, as with `abs`, `min` and `max`.
    pub has_kinks: bool,
    /// Whether a fractional power begins at one, as in `max(x, 0)^(5/2)`.
    pub has_contacts: bool,
    /// Whether f itself may jump where the state crosses one, at any params.
    pub has_jumps: bool,
    /// Whether it may jump at a time that a param sets.
    pub jumps_with_param: bool,
    /// Whether a kernel gives NaN where an exponential is too large or too small to be safe.
    pub has_tails: bool,
}
