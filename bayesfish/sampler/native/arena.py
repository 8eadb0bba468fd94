"""Scratch memory for one call of the density. Chains share the code across threads, so none can be kept.

Vectors are cut from one block while it lasts, since a hundred calls of malloc would take a fifth of the time.
The block's first two words count the words that are used, and point to a chain of the vectors that did not fit.
"""

_WORDS = 60_000

# "noalias" tells LLVM that nothing else points into a vector, so that its loops can use SIMD.
SOURCE = f"""
declare ptr @malloc(i64)
declare void @free(ptr)

define ptr @arena_open() noinline nounwind {{
  %block = call ptr @malloc(i64 {8 * _WORDS})
  %chain = getelementptr i64, ptr %block, i64 1
  store i64 2, ptr %block
  store ptr null, ptr %chain
  ret ptr %block
}}

define noalias ptr @arena_take(ptr %block, i64 %length) noinline nounwind {{
  %used = load i64, ptr %block
  %end = add i64 %used, %length
  %fits = icmp sle i64 %end, {_WORDS}
  br i1 %fits, label %inside, label %outside
inside:
  store i64 %end, ptr %block
  %part = getelementptr i64, ptr %block, i64 %used
  ret ptr %part
outside:
  %words = add i64 %length, 1
  %bytes = mul i64 %words, 8
  %link = call ptr @malloc(i64 %bytes)
  %chain = getelementptr i64, ptr %block, i64 1
  %earlier = load ptr, ptr %chain
  store ptr %earlier, ptr %link
  store ptr %link, ptr %chain
  %own = getelementptr i64, ptr %link, i64 1
  ret ptr %own
}}

define void @arena_close(ptr %block) noinline nounwind {{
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
