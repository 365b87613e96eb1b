//! Files as they reach a rescuer: padded, shifted or packed.
