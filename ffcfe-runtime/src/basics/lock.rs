//! Lets a shared stepper work, as it must to find a state within an adaptive step.

/// A spin lock needs no `std`. A target without atomics has no threads to share with.
#[cfg(target_has_atomic = "8")]
type Cell<T> = spin::mutex::SpinMutex<T>;
#[cfg(not(target_has_atomic = "8"))]
type Cell<T> = core::cell::RefCell<T>;

pub struct Lock<T>(Cell<T>);

impl<T> Lock<T> {
    #[inline(always)]
    pub fn new(value: T) -> Self {
        Self(Cell::new(value))
    }

    /// Costs nothing.
    #[inline(always)]
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    pub fn lock(&self) -> impl core::ops::DerefMut<Target = T> {
        #[cfg(target_has_atomic = "8")]
        return self.0.lock();
        #[cfg(not(target_has_atomic = "8"))]
        self.0.borrow_mut()
    }
}

// A panic in a closure leaves only scratch half done, so the stepper is as safe as without a lock.
impl<T: core::panic::RefUnwindSafe> core::panic::RefUnwindSafe for Lock<T> {}
