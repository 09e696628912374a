//! Multi-party interactive coding with a rotating coordinator.
