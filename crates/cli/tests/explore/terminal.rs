//! Runs a command on a pseudo-terminal, and emulates its screen.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Output, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, thread};

use rustix::process::{Pid, Signal, ioctl_tiocsctty, kill_process, setsid};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};

/// No test depends on this. It only turns a hang into a failure that shows the screen.
const TIMEOUT: Duration = Duration::from_secs(120);

pub struct Terminal {
    child: Option<Child>,
    keyboard: File,
    shown: Receiver<Vec<u8>>,
    emulator: vt100::Parser,
    /// The command's own end, which keeps the terminal open while it has no stream on it.
    _device: File,
}

impl Terminal {
    /// The terminal is the command's controlling one. Its three streams are pipes.
    pub fn start(mut command: Command) -> Self {
        let keyboard = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&keyboard, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&keyboard).unwrap();
        pty::unlockpt(&keyboard).unwrap();
        let name = pty::ptsname(&keyboard, Vec::new()).unwrap();
        let flags =
            rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY | rustix::fs::OFlags::CLOEXEC;
        let device = File::from(rustix::fs::open(&name, flags, rustix::fs::Mode::empty()).unwrap());
        let keyboard = File::from(keyboard);
        tcsetwinsize(&keyboard, size(80, 24)).unwrap();

        let for_child = device.try_clone().unwrap();
        // SAFETY: both calls are allowed between `fork` and `exec`.
        unsafe {
            command.pre_exec(move || Ok(setsid().and_then(|_| ioctl_tiocsctty(&for_child))?))
        };
        let child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();

        let (sender, shown) = mpsc::channel();
        let mut screen = keyboard.try_clone().unwrap();
        thread::spawn(move || {
            let mut block = [0; 4096];
            while let Ok(length @ 1..) = screen.read(&mut block) {
                let _ = sender.send(block[..length].to_vec());
            }
        });
        Self {
            child: Some(child),
            keyboard,
            shown,
            emulator: vt100::Parser::new(24, 80, 0),
            _device: device,
        }
    }

    pub fn stdin(&mut self) -> ChildStdin {
        self.child.as_mut().unwrap().stdin.take().unwrap()
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Pastes a filter in place of the present one.
    pub fn set_filter(&mut self, filter: &str) -> &mut Self {
        self.press(&format!("\x05\x15\x1b[200~{filter}\x1b[201~"))
    }

    pub fn resize(&mut self, columns: u16, rows: u16) -> &mut Self {
        self.emulator.screen_mut().set_size(rows, columns);
        tcsetwinsize(&self.keyboard, size(columns, rows)).unwrap();
        self
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(self.child.as_ref().unwrap()), signal).unwrap();
    }

    #[track_caller]
    pub fn wait_until(
        &mut self,
        what: &str,
        is_ready: impl Fn(&vt100::Screen) -> bool,
    ) -> &mut Self {
        while !is_ready(self.emulator.screen()) {
            match self.shown.recv_timeout(TIMEOUT) {
                Ok(bytes) => self.emulator.process(&bytes),
                Err(_) => panic!(
                    "expected {what}\non this screen:\n{}",
                    text_of(self.emulator.screen())
                ),
            }
        }
        self
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> &mut Self {
        self.wait_until(text, |screen| text_of(screen).contains(text))
    }

    /// Waits for the screen in `screens/NAME.txt`. `FORQ_WRITE_SCREENS=1` writes that file instead.
    #[track_caller]
    pub fn wait_for_snapshot(&mut self, name: &str) -> &mut Self {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/explore/screens/{name}.txt"));
        if env::var_os("FORQ_WRITE_SCREENS").is_some() {
            while let Ok(bytes) = self.shown.recv_timeout(Duration::from_secs(1)) {
                self.emulator.process(&bytes);
            }
            fs::write(&path, text_of(self.emulator.screen())).unwrap();
        }
        let expected = fs::read_to_string(path).unwrap();
        self.wait_until(&format!("\n{expected}"), |screen| {
            text_of(screen) == expected
        })
    }

    /// Waits for the command to give the terminal back as it found it.
    #[track_caller]
    pub fn wait_until_restored(&mut self) -> &mut Self {
        self.wait_until("the main screen", |screen| {
            !screen.alternate_screen() && !screen.bracketed_paste() && !screen.hide_cursor()
        });
        match tcgetattr(&self.keyboard) {
            Ok(modes) => assert!(
                modes
                    .local_modes
                    .contains(LocalModes::ICANON | LocalModes::ECHO)
            ),
            // macOS revokes a terminal when its session ends.
            Err(_) if cfg!(target_os = "macos") => {}
            Err(error) => panic!("{error}"),
        }
        self
    }

    #[track_caller]
    pub fn finish(&mut self) -> Output {
        self.wait_until_restored();
        self.child.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

fn size(columns: u16, rows: u16) -> Winsize {
    Winsize {
        ws_col: columns,
        ws_row: rows,
        ws_xpixel: 0,
        ws_ypixel: 0,
    }
}

fn text_of(screen: &vt100::Screen) -> String {
    let rows = screen.rows(0, screen.size().1);
    rows.map(|row| format!("{}\n", row.trim_end())).collect()
}
