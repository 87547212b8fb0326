//! Standing between a program and whoever stops it or waits for it, without being noticed.

#![allow(unsafe_code, reason = "the standard library has no signals")]

pub use system::{end_like, spawn, wait};

#[cfg(unix)]
mod system {
    use std::ffi::{c_int, c_void};
    use std::io;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Child, Command, ExitStatus};
    use std::sync::atomic::AtomicI32;
    use std::sync::atomic::Ordering::SeqCst;

    use libc::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

    /// The program's process, or 0 while there is none.
    static CHILD: AtomicI32 = AtomicI32::new(0);
    /// A signal that came while the program was starting, or 0.
    static EARLY: AtomicI32 = AtomicI32::new(0);

    /// Starts the program, and from then on passes it the signals that would end this process.
    pub fn spawn(command: &mut Command) -> io::Result<Child> {
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM] {
            // SAFETY: zeroes are a valid action, and the handler makes only signal-safe calls.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                libc::sigaction(signal, std::ptr::null(), &mut action);
                // The program inherits a signal that is ignored, which `nohup` relies on.
                if action.sa_sigaction != libc::SIG_IGN {
                    action.sa_sigaction = on_signal as *const () as usize;
                    action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                    libc::sigaction(signal, &action, std::ptr::null_mut());
                }
            }
        }
        let child = command.spawn()?;
        CHILD.store(child.id() as i32, SeqCst);
        match EARLY.load(SeqCst) {
            0 => {}
            // SAFETY: it takes no pointers.
            signal => _ = unsafe { libc::kill(child.id() as i32, signal) },
        }
        Ok(child)
    }

    extern "C" fn on_signal(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: the system passes a valid record, and `kill` takes no pointers.
        unsafe {
            // A terminal sends the signals of its keys to the program as well.
            let is_from_terminal = matches!(signal, SIGINT | SIGQUIT)
                && if cfg!(target_os = "linux") {
                    (*info).si_code > 0
                } else {
                    (*info).si_pid() == 0
                };
            match CHILD.load(SeqCst) {
                0 => EARLY.store(signal, SeqCst),
                _ if is_from_terminal => {}
                child => _ = libc::kill(child, signal),
            }
        }
    }

    pub fn wait(child: &mut Child) -> io::Result<ExitStatus> {
        let status = child.wait();
        // Another process may get its number now.
        CHILD.store(0, SeqCst);
        status
    }

    /// Exits with the same code, or dies of the same signal.
    pub fn end_like(status: ExitStatus) -> ! {
        let Some(signal) = status.signal() else { std::process::exit(status.code().unwrap_or(1)) };
        // SAFETY: the limit is a valid record, and the other calls take no pointers.
        unsafe {
            // Our own core dump would overwrite the program's.
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
        std::process::exit(128 + signal)
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::process::{Child, Command, ExitStatus};

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }

    /// Starts the program, and leaves Ctrl+C to it: the console sends that to both of us.
    pub fn spawn(command: &mut Command) -> io::Result<Child> {
        extern "system" fn ignore(_event: u32) -> i32 {
            1
        }
        // SAFETY: the handler has the type that Windows calls, and does nothing.
        unsafe { SetConsoleCtrlHandler(ignore, 1) };
        command.spawn()
    }

    pub fn wait(child: &mut Child) -> io::Result<ExitStatus> {
        child.wait()
    }

    /// Exits with the same code, of which all 32 bits count.
    pub fn end_like(status: ExitStatus) -> ! {
        std::process::exit(status.code().unwrap_or(1))
    }
}
