//! The noisy channel between the parties of Baton.
