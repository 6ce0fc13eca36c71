function mpc = east
% Buses 7 to 10 and 14 of ../ieee14.m, which has the credits, numbered from 1 and on a base of their own.

mpc.version = '2';
mpc.baseMVA = 1000;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	0	1	1.06	0.94;
	2	2	0	0	0	0	1	1	0	0	1	1.06	0.94;
	3	1	29.5	16.6	0	19	1	1	0	0	1	1.06	0.94;
	4	1	9	5.8	0	0	1	1	0	0	1	1.06	0.94;
	5	1	14.9	5	0	0	1	1	0	0	1	1.06	0.94;
];
mpc.gen = [
	2	0	0	24	-6	1.09	100	1	100	0;
];
mpc.gencost = [
	2	0	0	3	0.01	40	0;
];
mpc.branch = [
	1	2	0	1.7615	0	0	0	0	0	0	1	-360	360;
	1	3	0	1.1001	0	0	0	0	0	0	1	-360	360;
	3	4	0.3181	0.845	0	0	0	0	0	0	1	-360	360;
	3	5	1.2711	2.7038	0	0	0	0	0	0	1	-360	360;
];
