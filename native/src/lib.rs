//! The functions that src/crypto/native.ts calls. All field and group arithmetic is curve25519-dalek's.

mod keys;
mod node_api;
mod sign;
mod table;
mod verify;

use keys::ValidatorKey;
use node_api::{Arguments, Env, NO_VALUE, Value};
use sign::SigningKey;
use verify::{Equation, MOST_IN_BATCH, verify_all};

/// Node calls this once in each thread that loads the add-on.
#[unsafe(no_mangle)]
extern "C" fn napi_register_module_v1(env: Env, exports: Value) -> Value {
    let export = |name, body: fn(Env, Arguments) -> Option<Value>| env.set(exports, name, env.function(body)?);
    export(c"publicKey", public_key)
        .and_then(|()| export(c"signer", signer))
        .and_then(|()| export(c"verifier", verifier))
        .and_then(|()| export(c"verifyAll", verify_packed))
        .and_then(|()| export(c"tableCount", |env, _| env.number(keys::table_count() as f64)))
        .map_or(NO_VALUE, |()| exports)
}

fn public_key(env: Env, [seed, output]: Arguments) -> Option<Value> {
    env.write(output, &SigningKey::from_seed(&read_key(env, seed)?).public_key)
}

fn signer(env: Env, [seed, _]: Arguments) -> Option<Value> {
    let key = SigningKey::from_seed(&read_key(env, seed)?);
    env.function(move |env, [message, output]| env.write(output, key.sign(&env.read(message)?).as_flattened()))
}

fn verifier(env: Env, [public_key, _]: Arguments) -> Option<Value> {
    let key = ValidatorKey::register(read_key(env, public_key)?);
    env.function(move |env, [signature, message]| {
        let equation = || Equation::new(&key.bytes, &env.read(signature)?, &env.read(message)?);
        env.boolean(equation().is_some_and(|equation| equation.holds(key.table())))
    })
}

/// Writes 1 or 0 for each entry: a key (32), a signature (64), the message's length (4, little-endian), the message.
fn verify_packed(env: Env, [packed, output]: Arguments) -> Option<Value> {
    let packed = env.read(packed)?;
    let mut rest = packed.as_slice();
    let (mut equations, mut results) = (Vec::new(), Vec::new());
    while !rest.is_empty() {
        let key = rest.split_off(..32)?.try_into().ok()?;
        let signature = rest.split_off(..64)?;
        let length = u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?);
        equations.push(Equation::new(key, signature, rest.split_off(..length as usize)?));
        if equations.len() == MOST_IN_BATCH || rest.is_empty() {
            results.extend(verify_all(&equations).into_iter().map(u8::from));
            equations.clear();
        }
    }
    env.write(output, &results)
}

fn read_key(env: Env, array: Value) -> Option<[u8; 32]> {
    env.read(array)?.try_into().ok()
}
