//! The file to which the library adds a line for each device that it opens: its version, the
//! backend and the adapter, parted by tabs.

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use tempfile::NamedTempFile;

/// What names the file to the library.
pub const VARIABLE: &str = "RHENIUM_REPORT_FILE";

const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// The file, which is deleted on drop.
pub struct Report {
    file: NamedTempFile,
    /// The start of a line whose end has not been written yet.
    unfinished: Vec<u8>,
    known: HashSet<String>,
}

impl Report {
    pub fn new() -> io::Result<Self> {
        let file = tempfile::Builder::new().prefix("rhenium-run-").tempfile()?;
        Ok(Self { file, unfinished: Vec::new(), known: HashSet::new() })
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Describes each kind of device to `announce`, once, for as long as `wait` takes. Also returns
    /// whether there was any.
    pub fn watch<T>(mut self, announce: fn(&str), wait: impl FnOnce() -> T) -> (T, bool) {
        let (running, ended) = mpsc::channel::<()>();
        let watcher = std::thread::spawn(move || {
            loop {
                let has_ended = ended.recv_timeout(POLL_INTERVAL) != Err(RecvTimeoutError::Timeout);
                self.read_new_devices(announce);
                if has_ended {
                    return !self.known.is_empty();
                }
            }
        });
        let result = wait();
        drop(running);
        (result, watcher.join().unwrap_or_default())
    }

    fn read_new_devices(&mut self, announce: fn(&str)) {
        // After an error, the rest comes with the next read.
        _ = self.file.read_to_end(&mut self.unfinished);
        let Some(last_end) = self.unfinished.iter().rposition(|&it| it == b'\n') else { return };
        let finished = Vec::from_iter(self.unfinished.drain(..=last_end));
        for device in String::from_utf8_lossy(&finished).lines().filter_map(describe) {
            if self.known.insert(device.clone()) {
                announce(&device);
            }
        }
    }
}

fn describe(line: &str) -> Option<String> {
    let mut fields = line.split('\t');
    let (version, backend, adapter) = (fields.next()?, fields.next()?, fields.next()?);
    Some(format!("version {version}, on {backend} with {adapter}"))
}
