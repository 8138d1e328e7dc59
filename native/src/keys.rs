//! Validators' public keys. All threads of a process share one table for each, until the last lets go of the key.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use curve25519_dalek::edwards::CompressedEdwardsY;

use crate::table::Table;

/// 80 MiB. Further keys are verified without a table.
const MOST_TABLES: usize = 128;

static KEYS: Mutex<BTreeMap<[u8; 32], Weak<ValidatorKey>>> = Mutex::new(BTreeMap::new());
static TABLES: AtomicUsize = AtomicUsize::new(0);

pub struct ValidatorKey {
    pub bytes: [u8; 32],
    table: OnceLock<Option<Table>>,
}

impl ValidatorKey {
    pub fn register(bytes: [u8; 32]) -> Arc<Self> {
        let mut keys = lock_keys();
        keys.get(&bytes).and_then(Weak::upgrade).unwrap_or_else(|| {
            let key = Arc::new(Self { bytes, table: OnceLock::new() });
            keys.insert(bytes, Arc::downgrade(&key));
            key
        })
    }

    pub fn find(bytes: &[u8; 32]) -> Option<Arc<Self>> {
        lock_keys().get(bytes).and_then(Weak::upgrade)
    }

    /// The table of the negated key, built at its first use. A key has none if it is off the curve, or came too late.
    pub fn table(&self) -> Option<&Table> {
        let build = || {
            let point = CompressedEdwardsY(self.bytes).decompress()?;
            TABLES.fetch_update(Relaxed, Relaxed, |count| (count < MOST_TABLES).then_some(count + 1)).ok()?;
            Some(Table::new(&-point))
        };
        self.table.get_or_init(build).as_ref()
    }
}

impl Drop for ValidatorKey {
    fn drop(&mut self) {
        if let Some(Some(_)) = self.table.get() {
            TABLES.fetch_sub(1, Relaxed);
        }
        let mut keys = lock_keys();
        // Another thread may have registered the same bytes anew since the last reference to this key went.
        if keys.get(&self.bytes).is_some_and(|key| key.strong_count() == 0) {
            keys.remove(&self.bytes);
        }
    }
}

pub fn table_count() -> usize {
    TABLES.load(Relaxed)
}

/// Node ends a worker only while it runs JavaScript, so no thread dies with the lock held.
fn lock_keys() -> MutexGuard<'static, BTreeMap<[u8; 32], Weak<ValidatorKey>>> {
    KEYS.lock().unwrap_or_else(PoisonError::into_inner)
}
