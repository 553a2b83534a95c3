;; The checksum's inner loop. JavaScript cannot XOR 16 bytes at once, and is several times slower at it.
;; crc64.ts explains the method, and checks this against its table before using it.
(module
  ;; Room for REACH + STEP + 16 bytes.
  (memory (export "memory") 5)

  ;; XORs seven earlier runs of bytes into the `length` bytes at `to`, rounded up to 16.
  ;; Each offset is REACH less one of the distances in crc64.ts.
  (func (export "fold") (param $from i32) (param $to i32) (param $length i32)
    (loop $next
      local.get $to
      (v128.load (local.get $to))
      (v128.xor (v128.load offset=20616 (local.get $from)))
      (v128.xor (v128.load offset=20256 (local.get $from)))
      (v128.xor (v128.load offset=19584 (local.get $from)))
      (v128.xor (v128.load offset=8192 (local.get $from)))
      (v128.xor (v128.load offset=7752 (local.get $from)))
      (v128.xor (v128.load offset=1656 (local.get $from)))
      (v128.xor (v128.load offset=0 (local.get $from)))
      v128.store

      (local.set $from (i32.add (local.get $from) (i32.const 16)))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (local.set $length (i32.sub (local.get $length) (i32.const 16)))
      (br_if $next (i32.gt_s (local.get $length) (i32.const 0))))))
