/* Marks a program's shared arrays, which are all that it has in .bss. */
simt_shared = ADDR(.bss);
simt_shared_end = ADDR(.bss) + SIZEOF(.bss);
