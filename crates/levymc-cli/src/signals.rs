//! Ctrl-C, and the signals with which batch systems and closing terminals ask a program to stop.

use signal_hook::{consts::signal::*, flag};
use std::{
    ffi::c_int,
    io,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread::sleep,
    time::Duration,
};

/// One signal that is sent to a process and to its group comes twice, within this time.
const ECHO: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(50);

/// The exit status that the last signal asks for, or 0.
static STATUS: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// 128 plus the signal, once one has come.
pub fn status() -> Option<u8> {
    Some(STATUS.load(SeqCst) as u8).filter(|&status| status != 0)
}

/// From now on the first signal only sets the [`status`], and a later one ends the program at once.
pub fn defer() -> io::Result<()> {
    let impatient = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM].into_iter().chain(hangup()) {
        flag::register_conditional_shutdown(signal, 128 + signal, impatient.clone())?;
        flag::register_usize(signal, STATUS.clone(), 128 + signal as usize)?;
    }
    let arm = move || {
        while status().is_none() {
            sleep(POLL);
        }
        sleep(ECHO);
        impatient.store(true, SeqCst);
    };
    std::thread::Builder::new().spawn(arm).map(drop)
}

/// SIGHUP, unless it is ignored, as under `nohup`: a handler would undo that. Only Linux tells safe code.
#[cfg(target_os = "linux")]
fn hangup() -> Option<c_int> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let ignored = u128::from_str_radix(mask.trim(), 16).ok()?;
    (ignored & (1 << (SIGHUP - 1)) == 0).then_some(SIGHUP)
}

#[cfg(not(target_os = "linux"))]
fn hangup() -> Option<c_int> {
    None
}
