//! Lets a test switch off one rule of a scheme. In other builds every rule holds.

#[derive(Debug, Clone, Copy)]
pub(super) struct Switches<R> {
    #[cfg(test)]
    pub(super) without: Option<R>,
    rules: std::marker::PhantomData<R>,
}

impl<R> Default for Switches<R> {
    fn default() -> Self {
        Self {
            #[cfg(test)]
            without: None,
            rules: std::marker::PhantomData,
        }
    }
}

impl<R: PartialEq> Switches<R> {
    #[cfg(test)]
    pub(super) fn has(self, rule: R) -> bool {
        self.without != Some(rule)
    }

    #[cfg(not(test))]
    pub(super) fn has(self, _rule: R) -> bool {
        true
    }
}
