//! Reading a text file as editors save it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::failure::Failure;

/// Far more than any formula, and it stops an endless stream.
const MAX_BYTES: usize = 1 << 20;

/// The text of a file, or of standard input for `-`, without its byte-order mark and with `\n` ends.
pub(crate) fn read(path: &Path) -> Result<String, Failure> {
    let input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let mut bytes = Vec::new();
    input.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err("the file is larger than the limit of 1 MiB".into());
    }
    let text = match bytes[..] {
        // Without a mark, UTF-16 shows in the zero byte of its first character.
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => utf8(&bytes)?,
    };
    if text.contains('\0') {
        return Err("this is not text in UTF-8 or UTF-16; save it as UTF-8".into());
    }
    Ok(text
        .trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> Result<String, Failure> {
    String::from_utf8(bytes.to_vec()).map_err(|error| {
        let position = error.utf8_error().valid_up_to();
        let before = String::from_utf8_lossy(&bytes[..position]);
        let line = before.split('\n').count();
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let byte = bytes[position];
        format!("the byte {byte:#04x} in line {line}, column {column} is not UTF-8; save the file as UTF-8").into()
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Failure> {
    let (pairs, rest) = bytes.as_chunks();
    let units: Vec<_> = pairs.iter().copied().map(unit).collect();
    let text = String::from_utf16(&units).ok().filter(|_| rest.is_empty());
    text.ok_or_else(|| "the file starts like UTF-16, but is damaged; save it as UTF-8".into())
}
