//! The few Node-API calls that the add-on needs, behind a safe interface.
//!
//! Any call can fail, as when its worker is being terminated. A failure becomes `None`, and then a JavaScript
//! exception. Bytes are copied in, so memory that another thread changes meanwhile is read only once.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut};

#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Env(*mut c_void);

#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Value(*mut c_void);

type Status = i32;
type Pointer = *mut c_void;
type Callback = unsafe extern "C" fn(Env, Pointer) -> Value;
type Finalizer = unsafe extern "C" fn(Env, Pointer, Pointer);

/// No function of the add-on takes more than two arguments.
pub type Arguments = [Value; 2];

pub const NO_VALUE: Value = Value(null_mut());
const UINT8_ARRAY: i32 = 1;

unsafe extern "C" {
    fn napi_get_cb_info(
        env: Env,
        info: Pointer,
        count: *mut usize,
        arguments: *mut Value,
        this: *mut Value,
        data: *mut Pointer,
    ) -> Status;
    fn napi_get_typedarray_info(
        env: Env,
        array: Value,
        kind: *mut i32,
        length: *mut usize,
        data: *mut Pointer,
        buffer: *mut Value,
        offset: *mut usize,
    ) -> Status;
    fn napi_get_boolean(env: Env, value: bool, result: *mut Value) -> Status;
    fn napi_create_double(env: Env, value: f64, result: *mut Value) -> Status;
    fn napi_create_function(
        env: Env,
        name: *const c_char,
        length: usize,
        callback: Callback,
        data: Pointer,
        result: *mut Value,
    ) -> Status;
    fn napi_add_finalizer(
        env: Env,
        object: Value,
        data: Pointer,
        finalizer: Finalizer,
        hint: Pointer,
        result: *mut Pointer,
    ) -> Status;
    fn napi_set_named_property(env: Env, object: Value, name: *const c_char, value: Value) -> Status;
    fn napi_throw_type_error(env: Env, code: *const c_char, message: *const c_char) -> Status;
}

fn check(status: Status) -> Option<()> {
    (status == 0).then_some(())
}

fn value_from(call: impl FnOnce(*mut Value) -> Status) -> Option<Value> {
    let mut value = NO_VALUE;
    check(call(&mut value)).map(|()| value)
}

// An `Env` and its values come only from Node, and are used only during the call that brought them.
impl Env {
    /// A copy of a Uint8Array's bytes.
    pub fn read(self, array: Value) -> Option<Vec<u8>> {
        let (data, length) = self.memory_of(array)?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length).ok()?;
        if length > 0 {
            // SAFETY: both sides have `length` bytes, and no JavaScript has run on this thread to detach the array.
            unsafe {
                data.copy_to_nonoverlapping(bytes.as_mut_ptr(), length);
                bytes.set_len(length);
            }
        }
        Some(bytes)
    }

    /// Fills a Uint8Array of exactly the right length, and returns it.
    pub fn write(self, array: Value, bytes: &[u8]) -> Option<Value> {
        let (data, length) = self.memory_of(array).filter(|&(_, length)| length == bytes.len())?;
        if length > 0 {
            // SAFETY: as in `read`.
            unsafe { data.copy_from_nonoverlapping(bytes.as_ptr(), length) };
        }
        Some(array)
    }

    pub fn boolean(self, value: bool) -> Option<Value> {
        // SAFETY: the result has a place to go.
        value_from(|result| unsafe { napi_get_boolean(self, value, result) })
    }

    pub fn number(self, value: f64) -> Option<Value> {
        // SAFETY: the result has a place to go.
        value_from(|result| unsafe { napi_create_double(self, value, result) })
    }

    /// A JavaScript function. `body` is dropped when the function is collected, or its thread ends.
    pub fn function<Body: Fn(Env, Arguments) -> Option<Value> + 'static>(self, body: Body) -> Option<Value> {
        let data = Box::into_raw(Box::new(body)).cast();
        // SAFETY: `data` is a boxed `Body`. It is freed once: by the finalizer, or here if none could be attached.
        unsafe {
            let function = value_from(|result| napi_create_function(self, null(), 0, call::<Body>, data, result))
                .filter(|&made| {
                    check(napi_add_finalizer(self, made, data, free::<Body>, null_mut(), null_mut())).is_some()
                });
            if function.is_none() {
                free::<Body>(self, data, null_mut());
            }
            function
        }
    }

    pub fn set(self, object: Value, name: &CStr, value: Value) -> Option<()> {
        // SAFETY: the name ends in a zero byte.
        check(unsafe { napi_set_named_property(self, object, name.as_ptr(), value) })
    }

    fn memory_of(self, array: Value) -> Option<(*mut u8, usize)> {
        let (mut kind, mut length, mut data) = (0, 0, null_mut());
        // SAFETY: Node checks that the value is a typed array, and skips the results that have no place to go.
        check(unsafe {
            napi_get_typedarray_info(self, array, &mut kind, &mut length, &mut data, null_mut(), null_mut())
        })?;
        (kind == UINT8_ARRAY).then_some((data.cast(), length))
    }
}

unsafe extern "C" fn call<Body: Fn(Env, Arguments) -> Option<Value>>(env: Env, info: Pointer) -> Value {
    let mut arguments: Arguments = [NO_VALUE; 2];
    let (mut count, mut data) = (arguments.len(), null_mut());
    // SAFETY: Node writes at most `count` arguments, and gives back the `data` of a function that is still alive.
    let result =
        check(unsafe { napi_get_cb_info(env, info, &mut count, arguments.as_mut_ptr(), null_mut(), &mut data) })
            .map(|()| unsafe { &*data.cast::<Body>() })
            // A panic that reached Node would abort the process.
            .and_then(|body| catch_unwind(AssertUnwindSafe(|| body(env, arguments))).ok()?);
    result.unwrap_or_else(|| {
        // SAFETY: the message ends in a zero byte. If the worker is being terminated, nothing is thrown.
        unsafe {
            napi_throw_type_error(env, null(), c"the native add-on takes Uint8Arrays of the right lengths".as_ptr())
        };
        NO_VALUE
    })
}

unsafe extern "C" fn free<Body>(_: Env, data: Pointer, _: Pointer) {
    // SAFETY: see `Env::function`.
    drop(unsafe { Box::from_raw(data.cast::<Body>()) });
}
