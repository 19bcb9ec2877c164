//! Keeps helper threads off the core of the thread that started them.
//!
//! After an idle spell, Linux may leave a new thread on its parent's core for longer than a whole
//! call takes.

/// The process's cores but the starting thread's, where that leaves one for each helper.
#[derive(Clone, Copy)]
pub struct Placement(#[cfg(target_os = "linux")] Option<libc::cpu_set_t>);

#[cfg(target_os = "linux")]
impl Placement {
    pub fn beside_this_thread(helpers: usize) -> Self {
        // SAFETY: all zeros is an empty set, the call writes at most the size that it is given, and the
        // core's number is checked against that size.
        unsafe {
            let mut cores: libc::cpu_set_t = std::mem::zeroed();
            let own = libc::sched_getcpu();
            if libc::sched_getaffinity(0, size_of_val(&cores), &mut cores) != 0
                || !(0..libc::CPU_SETSIZE).contains(&own)
            {
                return Self(None);
            }
            libc::CPU_CLR(own as usize, &mut cores);
            Self((libc::CPU_COUNT(&cores) as usize >= helpers).then_some(cores))
        }
    }

    pub fn move_this_thread(&self) {
        if let Some(cores) = &self.0 {
            // SAFETY: the call only reads the set, whose size it is given. If it fails, the thread stays put.
            unsafe { libc::sched_setaffinity(0, size_of_val(cores), cores) };
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Placement {
    pub fn beside_this_thread(_: usize) -> Self {
        Self()
    }

    pub fn move_this_thread(&self) {}
}
