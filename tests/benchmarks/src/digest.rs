//! Folds the fields of a message into a number, so that none can go unread or be read differently.

#[derive(Default)]
pub struct Digest(pub u64);

impl Digest {
    #[inline]
    pub fn number(&mut self, value: impl Into<i64>) {
        self.0 = self.0.rotate_left(5) ^ value.into() as u64;
    }

    #[inline]
    pub fn octets(&mut self, octets: &[u8]) {
        self.number(octets.len() as i64);
        self.number(octets.iter().map(|&octet| u32::from(octet)).sum::<u32>());
    }

    #[inline]
    pub fn text(&mut self, text: &str) {
        self.octets(text.as_bytes());
    }
}
