use std::fmt;

#[derive(Debug)]
pub enum Error {
    /// The request cannot be answered. The text names the argument and the cause.
    Invalid(String),
    /// An allocation of this many bytes failed.
    Memory(usize),
    /// Another thread has failed, and reports the cause.
    Cancelled,
    /// An error raised by the caller's own code, such as a callback or a signal handler.
    External(Box<dyn std::error::Error + Send + Sync>),
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(cause) => f.write_str(cause),
            Self::Memory(bytes) => write!(f, "cannot allocate {} MiB more", bytes.div_ceil(1 << 20)),
            Self::Cancelled => f.write_str("cancelled"),
            Self::External(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

/// Returns early with [`Error::Invalid`].
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error::Invalid(format!($($message)*)))
    };
}
