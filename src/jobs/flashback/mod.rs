//! Past transactions: what each changed, and how to reverse it.
