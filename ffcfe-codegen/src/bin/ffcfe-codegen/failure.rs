//! What ends the command with an error.

pub(crate) type Failure = Box<dyn std::error::Error>;
