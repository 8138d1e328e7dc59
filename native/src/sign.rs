//! Signing, as in RFC 8032. Secrets meet only dalek's constant-time code, and never our tables.

use curve25519_dalek::{EdwardsPoint, Scalar, scalar::clamp_integer};
use sha2::{Digest, Sha512};

pub struct SigningKey {
    scalar: Scalar,
    prefix: [u8; 32],
    pub public_key: [u8; 32],
}

impl SigningKey {
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let expanded = sha512(&[seed]);
        let scalar = Scalar::from_bytes_mod_order(clamp_integer(std::array::from_fn(|index| expanded[index])));
        let prefix = std::array::from_fn(|index| expanded[32 + index]);
        Self { scalar, prefix, public_key: EdwardsPoint::mul_base(&scalar).compress().0 }
    }

    pub fn sign(&self, message: &[u8]) -> [[u8; 32]; 2] {
        let nonce = hash_to_scalar(&[&self.prefix, message]);
        let r = EdwardsPoint::mul_base(&nonce).compress().0;
        let s = nonce + hash_to_scalar(&[&r, &self.public_key, message]) * self.scalar;
        [r, s.to_bytes()]
    }
}

pub fn sha512(parts: &[&[u8]]) -> [u8; 64] {
    parts.iter().fold(Sha512::new(), Digest::chain_update).finalize().into()
}

pub fn hash_to_scalar(parts: &[&[u8]]) -> Scalar {
    Scalar::from_bytes_mod_order_wide(&sha512(parts))
}
