"""Scratch memory for one call of the density. Chains share the code across threads, so none can be kept.

Vectors are cut from one block while it lasts, since a hundred calls of malloc would take a fifth of the time.
The block's first two words hold the next free address, and a chain of the vectors that did not fit.
"""

from bayesfish.inference.sampler.native.emitter import WIDTH

_BYTES = 1_000_000
_WIDE_BYTES = 8 * WIDTH

# A vector starts where a wide load is fastest. Ones follow it, since stray bits can make arithmetic very slow.
SOURCE = f"""
declare ptr @malloc(i64)
declare void @free(ptr)

define ptr @arena_open() nounwind {{
  %block = call ptr @malloc(i64 {_BYTES})
  %chain = getelementptr i64, ptr %block, i64 1
  %free = getelementptr i64, ptr %block, i64 2
  store ptr %free, ptr %block
  store ptr null, ptr %chain
  ret ptr %block
}}

define ptr @arena_take(ptr %block, i64 %length) nounwind {{
  %free = load ptr, ptr %block
  %past = getelementptr i8, ptr %free, i64 {_WIDE_BYTES - 1}
  %start = call ptr @llvm.ptrmask.p0.i64(ptr %past, i64 {-_WIDE_BYTES})
  %padded = add i64 %length, {WIDTH}
  %end = getelementptr double, ptr %start, i64 %padded
  %limit = getelementptr i8, ptr %block, i64 {_BYTES}
  %fits = icmp ule ptr %end, %limit
  br i1 %fits, label %inside, label %outside
inside:
  store ptr %end, ptr %block
  br label %pad
outside:
  %words = add i64 %padded, 1
  %bytes = mul i64 %words, 8
  %link = call ptr @malloc(i64 %bytes)
  %chain = getelementptr i64, ptr %block, i64 1
  %earlier = load ptr, ptr %chain
  store ptr %earlier, ptr %link
  store ptr %link, ptr %chain
  %own = getelementptr i64, ptr %link, i64 1
  br label %pad
pad:
  %vector = phi ptr [%start, %inside], [%own, %outside]
  %padding = getelementptr double, ptr %vector, i64 %length
  store <{WIDTH} x double> splat (double 1.0), ptr %padding, align 8
  ret ptr %vector
}}

define void @arena_close(ptr %block) nounwind {{
start:
  %chain = getelementptr i64, ptr %block, i64 1
  %first = load ptr, ptr %chain
  br label %test
test:
  %link = phi ptr [%first, %start], [%next, %drop]
  %done = icmp eq ptr %link, null
  br i1 %done, label %finish, label %drop
drop:
  %next = load ptr, ptr %link
  call void @free(ptr %link)
  br label %test
finish:
  call void @free(ptr %block)
  ret void
}}
"""
