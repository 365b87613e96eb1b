//! Why an algorithm cannot be used.

#[derive(Debug, Clone)]
pub(super) struct Obstacle {
    /// Empty where the differences speak for themselves.
    pub text: String,
    /// The error where the statement names the algorithm.
    pub code: Option<u16>,
    /// Whether the server finds it too late to turn to the next algorithm by itself.
    pub is_fatal: bool,
    /// The clause at fault, where one alone is.
    pub clause: Option<usize>,
}

pub(super) fn obstacle(text: impl Into<String>) -> Obstacle {
    Obstacle { text: text.into(), code: None, is_fatal: false, clause: None }
}

impl Obstacle {
    pub fn coded(self, code: u16) -> Self {
        Self { code: Some(code), ..self }
    }
}
