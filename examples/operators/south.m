function mpc = south
% Buses 6, 11, 12 and 13 of ../ieee14.m, which has the credits, numbered from 1 and on a base of their own.

mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	11.2	7.5	0	0	1	1	0	0	1	1.06	0.94;
	2	1	3.5	1.8	0	0	1	1	0	0	1	1.06	0.94;
	3	1	6.1	1.6	0	0	1	1	0	0	1	1.06	0.94;
	4	1	13.5	5.8	0	0	1	1	0	0	1	1.06	0.94;
];
mpc.gen = [
	1	0	0	24	-6	1.07	100	1	100	0;
];
mpc.gencost = [
	2	0	0	3	0.01	40	0;
];
mpc.branch = [
	1	2	0.09498	0.1989	0	0	0	0	0	0	1	-360	360;
	1	3	0.12291	0.25581	0	0	0	0	0	0	1	-360	360;
	1	4	0.06615	0.13027	0	0	0	0	0	0	1	-360	360;
	3	4	0.22092	0.19988	0	0	0	0	0	0	1	-360	360;
];
