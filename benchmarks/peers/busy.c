/* A busy process for the counted machine. Its clock counts every `nop`, but the emulator has
   nothing to do for one, so a busy minute passes in seconds. */
int main(void) {
    for (;;) __asm__ volatile(".rept 500\n nop\n .endr");
}
