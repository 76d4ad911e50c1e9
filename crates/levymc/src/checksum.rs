//! A check against accidental change.

/// The 64-bit FNV-1a hash, in hexadecimal. Stored files hold it, so it never changes.
pub(crate) fn checksum(bytes: impl IntoIterator<Item = u8>) -> String {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3);
    format!("{:016x}", bytes.into_iter().fold(0xcbf29ce484222325, mix))
}
